/** The fixed-size requests that sysvinit's shutdown and telinit write to /run/initctl. */

export const INITCTL_PIPE = '/run/initctl';
export const REQUEST_BYTES = 384;
const MAGIC = 0x03091969;
const COMMAND = { runlevel: 1, setVariables: 6 };

export type InitctlRequest = { runlevel: string } | { variables: string[] };

/** Four integers in the machine's byte order (magic, command, runlevel, delay), then data. Undefined for any other kind. */
export function parseInitctlRequest(bytes: Buffer): InitctlRequest | undefined {
  if (bytes.length !== REQUEST_BYTES) return undefined;
  const [magic, command, runlevel = 0] = new Int32Array(Uint8Array.from(bytes.subarray(0, 16)).buffer);
  if (magic !== MAGIC) return undefined;
  if (command === COMMAND.runlevel) return { runlevel: String.fromCharCode(runlevel).toLowerCase() };
  if (command !== COMMAND.setVariables) return undefined;
  return { variables: bytes.toString('latin1', 16).split('\0').filter(Boolean) };
}
