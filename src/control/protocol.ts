/** What a command and the supervisor say to each other. A message is a list of strings that begins with the request's id. */
import { UserError, messageOf } from '../model/errors';
import { PROTOCOL } from '../model/version';

/** The supervisor inherits its listening socket and its lock on these descriptors. */
export const LISTENER_FD = 3;
export const LOCK_FD = 4;

/** Each may be sent twice without harm. */
export type SupervisorRequest =
  | ['start', service: string, token: string]
  | ['roll', service: string, token: string, daemonAsJson: string]
  | ['end roll', service: string]
  | ['run' | 'withdraw run', service: string, id: string]
  | ['attach', service: string]
  | ['type', service: string, keysAsJson: string]
  | ['resize', service: string, rows: string, columns: string]
  | ['stop', service: string, howAsJson: string, token: string]
  | ['signal', service: string, signal: string]
  | ['watch', service: string]
  | ['serve notify socket', service: string, noteAsJson: string, offeredAt: string]
  | ['capture', ...pipes: string[]]
  | ['close unused sockets' | 'flush' | 'reexec' | 'resign' | 'ping'];

/** The progress of an `attach`, as JSON. A replay is the whole recent screen. Each character stands for a byte. */
export interface Shown {
  text: string;
  isReplay?: boolean;
}

/** The progress of a `run`, as JSON. Each character stands for a byte. */
export interface JobOutput {
  stream: 'stdout' | 'stderr';
  text: string;
}

export function encodeRequest(id: string, request: SupervisorRequest): string[] {
  return [id, PROTOCOL, ...request];
}

/** Another release's command may only have the supervisor replaced. */
export function decodeRequest([protocol, ...words]: string[]): SupervisorRequest | UserError {
  if (protocol === PROTOCOL || words[0] === 'reexec') return words as SupervisorRequest;
  return new UserError('the supervisor is of another release of unitrc; run "unitrc reexec" first');
}

/** The launcher or the file that a launch relies on has gone. The command makes it anew, and asks again. */
export class AskAgain extends UserError {}

/** The text of a success, the failure, or news of a request that is not over yet. */
export type Reply = string | Error | { progress: string };

export function encodeReply(id: string, reply: Reply): string[] {
  if (typeof reply === 'string') return [id, 'ok', reply];
  if ('progress' in reply) return [id, 'progress', reply.progress];
  return [id, 'error', messageOf(reply), reply instanceof AskAgain ? 'ask again' : ''];
}

export function decodeReply([id = '', verdict, text = '', reason]: string[]): { id: string; reply: Reply } {
  if (verdict === 'ok') return { id, reply: text };
  if (verdict === 'progress') return { id, reply: { progress: text } };
  return { id, reply: reason === 'ask again' ? new AskAgain(text) : new UserError(text) };
}
