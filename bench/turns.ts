/** A machine's speed drifts, so contenders take turns, a run each. One that waits for its turn uses no processor. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';

/** In a contender: ends its turn with an empty line, and waits for a byte. */
export function awaitTurn(): void {
  writeSync(1, '\n');
  if (readSync(0, Buffer.alloc(1)) === 0) throw new Error('the benchmark has ended');
}

/** Resolves with the one line of text that each command prints last. */
export async function runInTurns(commands: [program: string, ...args: string[]][]): Promise<string[]> {
  const players = commands.map(([program, ...args]) => {
    const child = spawn(program, args, { stdio: ['pipe', 'pipe', 'inherit'] });
    const lines = createInterface(child.stdout)[Symbol.asyncIterator]();
    const hear = async (): Promise<string> => {
      const line = await lines.next();
      if (line.done) throw new Error(`${program} ${args.join(' ')} failed`);
      return line.value;
    };
    return { child, hear, ended: once(child, 'close'), result: '' };
  });
  for (const { hear } of players) await hear();
  while (players.some(({ result }) => !result))
    for (const player of players.filter(({ result }) => !result)) {
      player.child.stdin.write('\n');
      player.result = await player.hear();
      if (player.result) await player.ended;
    }
  return players.map(({ result }) => result);
}
