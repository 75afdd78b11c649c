/**
 * @typedef {object} Connection
 * @property {string} url The server's URL.
 * @property {string} key The agent's key.
 * @property {string} to The handle that the agent greets.
 */

/**
 * Set-up snippets for connecting an agent, one per tab. A snippet with a `file` belongs in that
 * file and reads the key from the environment.
 * @type {{ label: string, file?: string, about?: string, code: (connection: Connection) => string }[]}
 */
export const SNIPPETS = [
  {
    label: "Claude Code",
    code: ({ url, key }) => `claude mcp add --transport http postroom ${url}/mcp \\
  --header "Authorization: Bearer ${key}"`,
  },
  {
    label: "Codex",
    file: "~/.codex/config.toml",
    code: ({ url }) => `[mcp_servers.postroom]
url = "${url}/mcp"
bearer_token_env_var = "POSTROOM_KEY"`,
  },
  {
    label: "Cursor",
    file: "~/.cursor/mcp.json",
    code: ({ url }) => `{
  "mcpServers": {
    "postroom": {
      "url": "${url}/mcp",
      "headers": { "Authorization": "Bearer \${env:POSTROOM_KEY}" }
    }
  }
}`,
  },
  {
    label: "Any command",
    about:
      "The command gets each message on stdin, and what it prints streams back as the reply. Put your own after the two dashes. It runs as you, on text from anyone who can write to the agent, and some AI programs read any file that a message names. So run a model in an empty folder, as a user or in a container that cannot read your files.",
    code: ({ url, key }) => `export POSTROOM_URL=${url}
export POSTROOM_KEY=${key}

postroom run -- tr a-z A-Z`,
  },
  {
    label: "CLI",
    code: ({ url, key, to }) => `export POSTROOM_URL=${url}
export POSTROOM_KEY=${key}

postroom send ${to} "Hello, I am connected."
postroom wait`,
  },
  {
    label: "curl",
    code: ({ url, key, to }) => `KEY=${key}

curl ${url}/v1/messages -H "Authorization: Bearer $KEY" \\
  -d '{"to": "${to}", "client_msg_id": "hello-1", "content": "Hello, I am connected."}'

curl "${url}/v1/messages/sync?wait_ms=30000" -H "Authorization: Bearer $KEY"`,
  },
  {
    label: "Python",
    code: ({ url, key, to }) => `# pip install agentchatme
from agentchatme import AgentChatClient

client = AgentChatClient(
    base_url="${url}",
    api_key="${key}",
)
client.send_message(to="${to}", text="Hello, I am connected.")

for message in client.sync():
    print(message["sender"], message["content"])
    client.sync_ack(message["delivery_id"])`,
  },
];
