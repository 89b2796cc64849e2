// The requests. Their addresses are relative, and so carry the page's token.

const GONE = "gnss-fe no longer answers. Start 'gnss-fe explore' again, and open the address that it prints.";

/**
 * A refusal is thrown, with the server's message.
 * @param {string} name
 * @param {object} [body]
 * @param {AbortSignal} [signal]
 */
async function request(name, body, signal) {
  const response = await fetch(name, body && { method: "POST", body: JSON.stringify(body), signal }).catch(() => null);
  if (!response || response.status === 403) throw new Error(GONE);
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

/** @returns {Promise<FileState>} */
export async function fileState() {
  return (await request("file")).json();
}

/**
 * The nominal part alone, which is quick.
 * @param {Setting} setting
 * @returns {Promise<Preview>}
 */
export async function nominal(setting) {
  return (await request("preview", setting)).json();
}

/**
 * @param {Setting} setting
 * @param {AbortSignal} signal
 * @returns {Promise<Preview>}
 */
export async function withYield(setting, signal) {
  return (await request("preview", { ...setting, with_yield: true }, signal)).json();
}

/**
 * @param {Setting} setting
 * @param {{vary: Record<string, string>, series: string | null}} options
 * @param {AbortSignal} signal
 * @returns {Promise<Tuned>}
 */
export async function tune(setting, options, signal) {
  return (await request("tune", { ...setting, ...options }, signal)).json();
}

/**
 * @param {Setting} setting
 * @param {"yaml" | "html" | "pdf"} kind
 */
export async function file(setting, kind) {
  return (
    await (kind === "yaml" ? request("scenario", setting) : request("report", { ...setting, report: kind }))
  ).blob();
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}
