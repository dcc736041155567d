import { codeOf, messageOf } from '../model/errors';

/**
 * A command fails when it cannot read its configuration. A shutdown is the exception: the machine goes down in any
 * case, so it warns, and stops as much as it can without that part.
 */
export class Leniency {
  private warn?: (message: string) => void;
  private readonly warned = new Set<string>();

  passOverErrors(warn: (message: string) => void): void {
    this.warn = warn;
  }

  /** Throws the error again, unless errors are passed over. */
  passOver(error: unknown): void {
    if (!this.warn || codeOf(error) === undefined) throw error;
    const message = messageOf(error);
    if (!this.warned.has(message)) this.warn(`${message}; going on without it`);
    this.warned.add(message);
  }

  read<T>(read: () => T, fallback: () => T): T {
    try {
      return read();
    } catch (error) {
      this.passOver(error);
      return fallback();
    }
  }
}
