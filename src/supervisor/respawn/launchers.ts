import { Launcher } from '../../control/launcher';
import type { Root } from '../../roots/root';
import { bestEffort } from '../../system/files';

/** Counts the services that use each launcher, and ends the launchers that none does. */
export class Launchers {
  private readonly users = new Map<string, number>();
  private mayHaveUnused = false;

  constructor(private readonly root: Root) {}

  isAvailable(key: string): boolean {
    return this.users.has(key) || Launcher.find(this.root, key) !== undefined;
  }

  use(key: string): void {
    this.users.set(key, (this.users.get(key) ?? 0) + 1);
  }

  release(key: string): void {
    const left = (this.users.get(key) ?? 0) - 1;
    if (left > 0) this.users.set(key, left);
    else this.mayHaveUnused = this.users.delete(key);
  }

  /** A command may have started one and been killed, so `thoroughly` looks even when no service has let one go. */
  endUnused(thoroughly: boolean): void {
    if (!thoroughly && !this.mayHaveUnused) return;
    this.mayHaveUnused = true;
    bestEffort(() => {
      for (const launcher of Launcher.all(this.root)) if (!this.users.has(launcher.key)) launcher.end();
      this.mayHaveUnused = false;
    });
  }
}
