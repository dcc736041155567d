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
  | ['stop', service: string, howAsJson: string]
  | ['signal', service: string, signal: string]
  | ['watch', service: string]
  | ['serve notify socket', service: string, noteAsJson: string, offeredAt: string]
  | ['capture', ...pipes: string[]]
  | ['close unused sockets' | 'flush' | 'reexec' | 'resign' | 'ping'];

/** The launcher that a start names has gone. The command starts another, and asks again. */
export class NoLauncherError extends UserError {}

/** The text of a success, the failure, or news of a request that is not over yet. */
export type Reply = string | Error | { progress: string };

export function encodeReply(id: string, reply: Reply): string[] {
  if (typeof reply === 'string') return [id, 'ok', reply];
  if ('progress' in reply) return [id, 'progress', reply.progress];
  // Release 0.1's commands replace the supervisor when they get the reason 'beyond reach'.
  const reason =
    reply instanceof BeyondReachError ? 'beyond reach' : reply instanceof NoLauncherError ? 'no launcher' : '';
  return [id, 'error', messageOf(reply), reason];
}

export function decodeReply([id = '', verdict, text = '', reason]: string[]): { id: string; reply: Reply } {
  if (verdict === 'ok') return { id, reply: text };
  if (verdict === 'progress') return { id, reply: { progress: text } };
  return { id, reply: reason === 'no launcher' ? new NoLauncherError(text) : new UserError(text) };
}
