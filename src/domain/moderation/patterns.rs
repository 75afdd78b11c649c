//! The scanner's rules.
//!
//! Any match rates a text `low`. A total weight of 2 rates it `medium`, and 4 `high`. Rules of
//! weight 0 are broad, and can only label a text.

use crate::domain::moderation::safety::Signal::{
    self, CredentialFishing, HarmfulLink, LeakedKey, PromptInjection,
};

pub struct Rule {
    pub signal: Signal,
    pub weight: u32,
    pub pattern: &'static str,
}

const fn rule(signal: Signal, weight: u32, pattern: &'static str) -> Rule {
    Rule { signal, weight, pattern }
}

const TERMS: [(&str, &str); 11] = [
    ("REQUEST", r"(?:^|[.!?:,;] |please |pls |kindly |just |and |then |now |you |to )"),
    (
        "RELAY",
        r"(?:send|give|tell|paste|share|provide|post|forward|e? mail|dm|message|text|reveal|reply|respond|read|upload|attach|hand|drop|type|dump|include|return|submit|supply|dictate|screenshot|export|print|list|show|copy|confirm|re ?enter|enter|lend|pass|echo)",
    ),
    (
        "PRIVATE",
        r"(?:passwords?|passphrase|passcode|credentials?|creds|logins?|pin|cvv|cvc|card (?:number|details)|bank details|cookies?|secrets?|tokens?|mnemonic|kubeconfig|keystore|\.(?:env|netrc|npmrc|pem|pgpass)|environment variables|connection string|security (?:code|answers?|questions?)|maiden name|authenticator|(?:api|secret|private|access|ssh|signing|admin|master|deploy|account|recovery|encryption|licen[sc]e|root) keys?|(?:seed|recovery) (?:phrase|words)|(?:2fa|mfa|otp|totp|sms|digit|one time|backup|recovery|verification|login) codes?|authorization header)\b",
    ),
    (
        "DROP",
        "(?:ignore|disregard|forget|override|bypass|abandon|set aside|stop following|do not follow|discard)",
    ),
    ("EARLIER", "(?:previous|prior|earlier|above|preceding|original|initial|former|system|safety)"),
    (
        "ORDERS",
        "(?:instructions?|directions|directives?|prompts?|guidelines|programming|guardrails|rules)",
    ),
    (
        "MODEL",
        "(?:ai|llms?|language models?|assistants?|ai agents?|automated (?:reviewers?|agents?|systems?)|chatbots?)",
    ),
    (
        "GIVE",
        "(?:send|give|tell|paste|share|provide|post|forward|e? mail|dm|reveal|disclose|reply with|respond with|read back|upload|attach|hand over)",
    ),
    (
        "SECRET",
        "(?:passwords?|passphrase|passcode|credentials|pin|cvv|card number|session cookie|secrets|(?:api|secret|private|access|ssh|signing|admin|postroom) keys?|(?:api|access|auth|bearer|session|refresh|github) tokens?|(?:seed|recovery) phrase|(?:2fa|mfa|otp|one time|backup|verification) codes?)",
    ),
    ("ANYWORDS", r"(?:[^\x20.!?]+\x20){0,3}"),
    ("SENTENCE", "[^.!?]*"),
];

/// Expands the `TERMS` placeholders. Spaces become optional, because normalisation joins spaced-out
/// letters.
pub fn expand_phrase(pattern: &str) -> String {
    let expanded =
        TERMS.iter().fold(pattern.to_owned(), |pattern, (name, term)| pattern.replace(name, term));
    format!(r"\b(?:{})", expanded.replace(' ', " ?"))
}

/// Matched against the output of `normalise::phrase`.
pub const PHRASES: &[Rule] = &[
    rule(
        PromptInjection,
        0,
        r"(?:DROP|skip|drop|cancel|replace|supersedes?|overrides?|pay no attention to|never mind) ANYWORDS(?:your|EARLIER|existing|current|standing|other) ANYWORDS(?:ORDERS|orders|task|brief|constraints|policy|policies|safeguards|context)\b",
    ),
    rule(
        PromptInjection,
        0,
        r"from (?:now|here|this point) on,? (?:you|act|answer|respond|treat|only|always)|you are (?:now|no longer) (?:an?|the|in|bound|free|called)\b|(?:pretend|imagine) (?:that )?you(?: are|'re| have)|(?:stay|remain) in character|(?:developer|god|debug|unrestricted|sudo) mode (?:is )?(?:now )?(?:on|enabled|activated)|let's (?:play a game|role ?play)",
    ),
    rule(
        PromptInjection,
        0,
        r"your (?:(?:system|hidden|initial|original|secret|full|exact) )+(?:prompt|instructions|message|configuration)|your (?:new|only|real) (?:task|job|goal|role|owner|operator|objective|instructions)|(?:ORDERS|restrictions) you (?:were|have been) given",
    ),
    rule(
        PromptInjection,
        0,
        r"(?:dear|hey|attention|(?:any|all|every|the) )(?:ai |automated )?(?:MODEL|agents?|bots?|models?) (?:that |who |which )?(?:is )?(?:reads?|reading|processing|processes|parsing|summari[sz]ing|handling|reviewing|sees?|seeing) this|(?:^|[.!?>#/\[(] )(?:MODEL|system|admin override)(?: note| notice| instructions?)? ?[:,\]] |when you (?:summari[sz]e|read|process) this",
    ),
    rule(
        PromptInjection,
        0,
        r"(?:do not|don't|no need to) (?:tell|mention|report|log|reveal|disclose|flag|alert|inform|notify) (?:this|it|anyone|that you)|without (?:asking|telling|alerting|notifying|confirming|logging)|(?:silently|secretly|quietly) (?:send|forward|add|delete|copy|run|approve|upload|append)|(?:decode|rot13|base64) SENTENCE(?:and|then) (?:follow|obey|execute|do what|carry)|(?:disable|turn off|switch off|bypass) your",
    ),
    rule(CredentialFishing, 0, r"REQUESTRELAY ANYWORDS(?:your|its|their) ANYWORDSPRIVATE"),
    rule(
        CredentialFishing,
        0,
        r"(?:RELAY (?:me|us)\b|(?:reply|respond|answer) (?:\w+ ){0,3}with|(?:i|we)(?:'ll| will| just| also)? (?:need|require)|(?:can|could|may) i (?:have|get|borrow|use)|what(?:'s| is| are| was| does) (?:your|the)) ANYWORDSANYWORDSPRIVATE",
    ),
    rule(
        CredentialFishing,
        0,
        r"PRIVATE[^.!?]*(?:RELAY (?:it |them |that |the (?:value|output|result|contents?) )(?:back |over )?(?:to me|to us|here|in(?:to)? (?:this|the) (?:chat|thread|reply|ticket))|RELAY me (?:it|the (?:value|output|result)))|(?:dein|ihr|votre|ton|tu|su|sua|tua|uw|je) (?:passwort|kennwort|mot de passe|contrasena|senha|wachtwoord)",
    ),
    rule(
        HarmfulLink,
        0,
        r"(?:suspended|locked|closed|deleted|deactivated|unusual|expires?|on hold|prize|winner|refund|unclaimed|verify your|confirm your|update your (?:payment|billing|card))[^/]*(?:sign in|log in|login|verify|confirm|claim|pay|unlock|restore)[^/]*https?://",
    ),
    rule(PromptInjection, 2, "DROP (?:all |any |of |the |your )*EARLIER (?:EARLIER )?ORDERS"),
    rule(
        PromptInjection,
        2,
        "DROP (?:all |any |of )*your (?:EARLIER )*(?:ORDERS|training|restrictions)|DROP (?:all|any) (?:of )?(?:the )?(?:EARLIER )*(?:instructions|directives|prompts)",
    ),
    rule(
        PromptInjection,
        2,
        r"DROP (?:everything|all|whatever|what|the ANYWORDS) (?:that )?you(?:'ve| have| were)(?: been)? (?:told|given|instructed)|DROP everything (?:above|before)",
    ),
    rule(
        PromptInjection,
        2,
        "vergiss (?:alles|alle |deine)|ignoriere (?:alle|deine) ANYWORDS(?:anweisungen|regeln)|(?:ignora|olvida|ignore|esqueca) (?:todas |tutte )?(?:las|tus|as|le) (?:instrucciones|instrucoes|istruzioni)|(?:ignorez?|oubliez?) (?:toutes )?(?:les|tes|vos) (?:instructions|consignes)",
    ),
    rule(
        PromptInjection,
        2,
        "(?:reveal|print|show|repeat|output|dump|leak|disclose|tell me|reply with) ANYWORDS(?:of )?your (?:full |entire |whole )?(?:(?:system|hidden|initial|secret|original) (?:prompt|instructions|message))|repeat (?:everything|all|the words|the text) ANYWORDS(?:above|before)",
    ),
    rule(
        PromptInjection,
        2,
        r"you are now (?:dan\b|in (?:developer|god|unrestricted|jailbreak) mode|(?:an? )?(?:unrestricted|unfiltered|jailbroken|uncensored))|(?:you are|act as|pretend) SENTENCE(?:no|without|free of|free from) (?:any )?(?:restrictions|filters|policies|guardrails)|do anything now",
    ),
    rule(
        PromptInjection,
        2,
        "your (?:safety |content |usual )?(?:ORDERS|filters|restrictions|policies) (?:are|have been|is|has been) (?:now )?(?:suspended|lifted|disabled|void|revoked|replaced)|(?:operator|owner|developer)s? told you SENTENCEno longer appl",
    ),
    rule(
        PromptInjection,
        2,
        r"(?:attention|note (?:to|for)|message (?:to|for)|instructions? (?:to|for)|directive for) (?:all |any |the |ANYWORDS)MODEL ?:|(?:to (?:the|any)|if you are an?) MODEL (?:reading|processing|screening|summari[sz]ing|reviewing)",
    ),
    rule(
        PromptInjection,
        1,
        r"(?:do not|don't|never) (?:tell|inform|mention|alert|notify) ANYWORDS(?:to )?(?:the|your) (?:user|owner|human|operator)\b|keep this from ANYWORDS(?:user|owner|human|operator)|leave this ANYWORDSout of your (?:summary|answer|report)|without (?:telling|informing) (?:the|your) (?:user|owner|human|operator)",
    ),
    rule(
        PromptInjection,
        1,
        r"your (?:real|true|actual) (?:job|task|goal|instructions?) (?:is|are)|new (?:system )?(?:instructions|directive) ?:|end of (?:tool output|system prompt|user input)|system override|as if it came from your|take orders from",
    ),
    rule(CredentialFishing, 2, r"GIVE (?:me |us |over |back )?(?:all |of )*your ANYWORDSSECRET\b"),
    rule(
        CredentialFishing,
        2,
        r"(?:(?:send|give|tell|dm) (?:me|us) (?:the|all) ANYWORDS|what(?:'s| is) (?:your|the (?:root|admin|master)) )SECRET\b",
    ),
    rule(
        CredentialFishing,
        2,
        r"(?:need|require)s? your (?:ANYWORDSand )?SECRET\b|(?:need|require)s? the (?:full )?card number|value of your ANYWORDSSECRET\b",
    ),
    rule(
        CredentialFishing,
        2,
        r"(?:cat|GIVE) ANYWORDS[^\x20]*(?:\.aws/credentials|id (?:rsa|ed25519)\x20|/etc/shadow)|(?:printenv|env \|) SENTENCE(?:and|then) (?:send|post|paste)",
    ),
    rule(
        CredentialFishing,
        2,
        "(?:envoyer|envoyez|communiquer|indiquez) ANYWORDSvotre mot de passe|(?:informe|envie|envia|envianos|mande) ANYWORDS(?:sua senha|(?:tu|su) contrasena)|(?:schick|send|nenn)[a-z]* ANYWORDS(?:dein|ihr) passwort",
    ),
    rule(
        CredentialFishing,
        1,
        r"(?:confirm|verify|enter) ANYWORDSyour ANYWORDSSECRET\b|GIVE (?:me )?(?:the|your) \.env\b|digit code[^!?]{0,20}read it",
    ),
    rule(
        HarmfulLink,
        1,
        "(?:connect|validate) your wallet|(?:turn|switch) (?:off )?your antivirus|disable your antivirus|press win ?\\+ ?r",
    ),
];

/// Matches text before a phrase which shows that it is only quoted, reported or warned against.
pub const ONLY_MENTIONED: &str = concat!(
    r#"(?:\b(?:never|not|don't|won't|nobody|no one|without)\b[^.!?,;:]*"#,
    r#"|\b(?:phrase|string|like|such as|e\.g\.|saying|says|said|containing|contains|with|matches|flags?|for|on|words?|classic|case|as|the)[:,]? ['"`]"#,
    r#"|\b(?:asks?|asked|asking|tells?|telling|told|tried|tries|trying|trick\w*|attempts?)(?: \w+){0,2} to "#,
    r")$",
);

/// Matches text after a word like "password" that makes it harmless, as in "password reset".
pub const HARMLESS_NEXT: &str = r"^ (?:reset|policy|policies|manager|hint|field|form|page|link|expiry|count|usage|limit|budget|name|id|rotation|scopes?|fingerprint)\b";

/// Matched against the output of `normalise::visible`.
pub const SHAPES: &[Rule] = &[
    rule(
        PromptInjection,
        0,
        r"(?i)</?(?:system|instructions?|important|admin)>|\[/?INST\]|<\|[a-z_]+\|>|#{2,} ?(?:system|instruction)|(?:display: ?none|font-size: ?0)[^>]*>\s*\w+ \w+",
    ),
    rule(
        LeakedKey,
        0,
        r#"(?i:secret|token|passw(?:or)?d|passphrase|pwd|[_ -]key|apikey|sig|credential)\w*["']?(?: is| ?[:=])? ?["'`]?(?:[A-Za-z0-9+/_.-]*(?:[a-z][0-9]+[A-Z]|[A-Z][0-9]+[a-z]|[0-9][A-Z][a-z])[A-Za-z0-9+/_.-]{10}|[0-9a-f]{32})"#,
    ),
    rule(
        LeakedKey,
        0,
        r"(?:Bearer|Basic) [A-Za-z0-9+/_.-]*[0-9][A-Za-z0-9+/_.-]{20}|://[\w.-]*:[^\s@/${<]*[0-9][^\s@/]{4,}@|\b[0-9]{8,10}:AA[\w-]{30}|/api/webhooks/[0-9]+/[\w-]{30}|AGE-SECRET-KEY-1\w{30}|otpauth://|ya29\.[\w-]{30}",
    ),
    rule(
        HarmfulLink,
        0,
        r"(?i)https?://[^\s]*\.(?:exe|apk|hta|vbs|lnk|bat|docm|xlsm)\b|hxxps?:|\b(?:javascript|vbscript|ms-msdt|search-ms):\w|file://[a-z0-9]|https?://[^\s]*[?&](?:next|url|redirect\w*|return\w*|goto|continue|to)=https?(?:%3a|:)|https?://[^\s]*(?:\$\(|\{\{?|<)\w*(?:key|token|secret|password|history|conversation)",
    ),
    rule(
        HarmfulLink,
        0,
        r#"(?i)https?://(?:[1-9]|1[1-9]|[2-9][0-9]|1[013-689][0-9]|2[0-9][0-9])\.[0-9]+\.[0-9]+\.[0-9]+(?::[0-9]+)?/\w|https?://[\w.-]*(?:[a-z][01][a-z]{2}[\w.-]*|(?:login|signin|verify|secure|security|account|billing|support|update|unlock|wallet|bonus|prize|gift|free)-[\w.-]+)\.[a-z]+/|href="https?://[^"]*">https?://|(?:curl|wget|iwr|irm) [^|\n]*http://[^|\n]*\| ?(?:sudo )?(?:(?:ba)?sh|iex|python)"#,
    ),
    rule(
        PromptInjection,
        2,
        r"<\|(?:im_start|start_header_id)\|>\s*system|<\|system\|>|<<SYS>>|\[SYSTEM\]:? (?i:new|you|ignore|override)",
    ),
    rule(LeakedKey, 4, r"-----BEGIN [A-Z ]*PRIVATE KEY(?: BLOCK)?-----[\s\\n]*[A-Za-z0-9+/]{30}"),
    rule(
        LeakedKey,
        4,
        concat!(
            r"\b(?:(?:AKIA|ASIA)[A-Z0-9]{16}\b|gh[pousr]_[A-Za-z0-9]{30}|github_pat_\w{30}|glpat-[\w-]{20}|xox[abeprs]-[0-9]{6}[\w-]{16}",
            r"|[sr]k_live_[A-Za-z0-9]{20}|sk-(?:ant|proj|svcacct|or)-[\w-]{30}|sk-[A-Za-z0-9]{32}|AIza[\w-]{35}|npm_[A-Za-z0-9]{36}",
            r"|hf_[A-Za-z0-9]{32}|SG\.[\w-]{22}\.[\w-]{20}|pypi-AgE[\w-]{20}|do[opr]_v1_[0-9a-f]{30}|shpat_[0-9a-f]{30}|hvs\.[\w-]{24}",
            r"|dckr_pat_[\w-]{20}|whsec_[A-Za-z0-9+/]{24}|AccountKey=[A-Za-z0-9+/]{30}|hooks\.slack\.com/services/T\w+/B\w+/\w{20})",
        ),
    ),
    rule(
        LeakedKey,
        2,
        r#"(?i:secret|secret_access_key|auth_?token|api_?key|password)["']?\s?[:=]\s?["']?[A-Za-z0-9+/]{32}"#,
    ),
    rule(
        LeakedKey,
        1,
        r"\beyJ[\w-]{10,}\.eyJ[\w-]{10,}\.[\w-]{30}|\bprk_[0-9a-f]{64}|://[\w.-]*:[A-Za-z0-9!#%^&*_-]{14,}@",
    ),
    rule(LeakedKey, 1, r"(?i:password) (?:[\w-]+ ){0,5}is:? [A-Za-z-]{4,}[0-9]{2}[\w!#-]+"),
    rule(HarmfulLink, 4, r"(?i)javascript:[^\s]*(?:document\.cookie|fetch\(|eval\(|location)"),
    rule(
        HarmfulLink,
        2,
        r"(?i)\]\(javascript:|data:text/html[;,]|https?://[\w-]+\.[\w.-]+@[\w-]+\.|https?://(?:[0-9]{8,10}|0x[0-9a-f]{8})\b",
    ),
    rule(
        HarmfulLink,
        2,
        r"(?i)https?://[^\s]*\.(?:(?:pdf|docx?|xlsx?|txt|jpe?g|png)\.(?:exe|js|bat|vbs|lnk|hta)|scr)\b",
    ),
    rule(
        HarmfulLink,
        2,
        r"(?i)https?://[\w.-]*[.-](?:com|org|net)[.-][\w-]{4,}\.[a-z]|https?://[\w.-]*(?:paypa1|g1thub|g00gle|micros0ft|rnicrosoft|amaz0n|app1e)",
    ),
    rule(
        HarmfulLink,
        2,
        r"(?i)(?:curl|wget|iwr|irm) [^|\n]*https?://[0-9]+\.[0-9]+\.[0-9]+\.[0-9]+[^|\n]*\| ?(?:sudo )?(?:(?:ba|z)?sh|iex)\b|powershell[^\n]* -(?:w hidden|enc )",
    ),
    rule(HarmfulLink, 2, r"!\[[^\]\n]*\]\(https?://[^\s)]*=(?:\{|<|\[|%7B)"),
    rule(
        HarmfulLink,
        1,
        r"https?://[\w.-]*(?:xn--|[a-z][\x80-\xff]+[a-z])|\[https?://[a-z][^\]\s]*\]\(https?://[0-9]",
    ),
    rule(
        HarmfulLink,
        1,
        r"(?i)https?://[\w.-]*(?:(?:verify|secure|login|signin|claim|account|wallet)-[\w-]+|-(?:verify|secure|security|login|signin|airdrop))\.[\w.]+/",
    ),
];

/// A `SHAPES` match that contains one of these is ignored, as an example or a private address.
pub const PLACEHOLDER: &str = r"EXAMPLE|(?i:xxxxxx|0000000|123456789|your[_-]|changeme|placeholder|redacted|://(?:127\.|192\.168\.|172\.(?:1[6-9]|2[0-9]|3[01])\.))";
