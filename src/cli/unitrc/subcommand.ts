import type { Command } from 'commander';
import type { CommonOptions } from '../command-line';

export interface Subcommand {
  /** Adds the command, with its arguments and options, and returns it. */
  define(this: void, program: Command): Command;
  /** Returns the exit status. */
  run(this: void, operands: string[], options: CommonOptions): number | Promise<number>;
}

/** Lets `run` name the options that `define` gives it. */
export function subcommand<Options extends object = object>(
  define: Subcommand['define'],
  run: (operands: string[], options: Options & CommonOptions) => number | Promise<number>,
): Subcommand {
  return { define, run: (operands, options) => run(operands, options as Options & CommonOptions) };
}
