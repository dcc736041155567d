/**
 * What a command and the supervisor say to each other. A message is a list of strings that begins with the request's id.
 * A supervisor outlives an upgrade, so add to the protocol and change nothing in it.
 */
import { UserError, messageOf } from '../model/errors';
import { BeyondReachError } from '../system/steps';

/** The supervisor inherits its listening socket and its lock on these descriptors. */
export const LISTENER_FD = 3;
export const LOCK_FD = 4;

/** Each may be sent twice without harm. */
export type SupervisorRequest =
  | ['start', service: string, token: string]
  | ['stop', service: string, scheduleAsJson: string]
  | ['signal', service: string, signal: string]
  | ['watch', service: string]
  | ['capture', ...pipes: string[]]
  | ['close unused sockets' | 'flush' | 'reexec' | 'resign' | 'ping'];

/** The text of a success, or the failure. */
export type Reply = string | Error;

export function encodeReply(id: string, reply: Reply): string[] {
  if (typeof reply === 'string') return [id, 'ok', reply];
  return [id, 'error', messageOf(reply), reply instanceof BeyondReachError ? 'beyond reach' : ''];
}

export function decodeReply([id = '', verdict, text = '', reason]: string[]): { id: string; reply: Reply } {
  if (verdict === 'ok') return { id, reply: text };
  return { id, reply: reason === 'beyond reach' ? new BeyondReachError(text) : new UserError(text) };
}
