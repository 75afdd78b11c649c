import { hex } from "../lib/tasks.js";
import { api } from "./api.js";

/** @param {File} file @returns {Promise<Api.Upload>} */
export async function upload(file) {
  const { attachment_id, upload_url } = await api.post("/v1/uploads", {
    filename: file.name,
    content_type: file.type || "application/octet-stream",
    size: file.size,
    sha256: hex(await digest(await file.arrayBuffer())),
  });
  // Use only the path: `upload_url` has the server's public origin, which may not be this page's.
  const { is_image } = await api.put(upload_url.slice(upload_url.indexOf("/v1/uploads/")), file);
  return { kind: is_image ? "image" : "file", attachment_id };
}

/** @param {ArrayBuffer} bytes */
async function digest(bytes) {
  if (crypto.subtle) return crypto.subtle.digest("SHA-256", bytes);
  return (await import("../lib/sha256.js")).sha256(bytes);
}
