/** Why a start or a stop failed. Code decides by the reason; the message is only for people. */
export type FailureReason =
  /** The action ran, or could not be run, and that is the service's own fault. */
  | 'error'
  | 'timeout'
  /** It was never tried: the service is masked, or what it needs is missing or did not start. */
  | 'refused'
  /** Its caller got Ctrl-C or SIGTERM. */
  | 'interrupted'
  /** Its caller was killed. */
  | 'abandoned'
  /** A stop overtook it. */
  | 'cancelled';

export interface Failure {
  reason: FailureReason;
  message: string;
}

export const INTERRUPTED: Failure = { reason: 'interrupted', message: 'interrupted' };

export const CANCELLED: Failure = { reason: 'cancelled', message: 'was cancelled by a stop' };

/** A start that was cut short from outside says nothing about the service. */
export function wasCutShort(reason: FailureReason | undefined): boolean {
  return reason === 'interrupted' || reason === 'abandoned' || reason === 'cancelled';
}
