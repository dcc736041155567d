/**
 * Builds the classic BPF programs of seccomp(2). A program reads a call's architecture, number and arguments, and returns
 * an action. Every piece of code here ends in a return on all of its paths, so pieces join without labels.
 */

export type Instruction = [code: number, ifTrue: number, ifFalse: number, operand: number];

/** One of the SECCOMP_RET_ values. */
export type Action = number;
export const ALLOW: Action = 0x7fff0000;
export const KILL: Action = 0x80000000;
export const failWith = (errno: number): Action => 0x50000 + errno;

/** Compares 32 bits of an argument. They are the lower ones, unless `upper` is set: the kernel ignores the rest of an int. */
export interface Test {
  argument: number;
  upper?: boolean;
  mask?: number;
  value: number;
  differs?: boolean;
}

/** It applies when all of its tests hold. */
export interface Case {
  when: Test[];
  action: Action;
}

/** What becomes of a call: the action of the first case that applies, or else `otherwise`. */
export interface Decision {
  cases: Case[];
  otherwise: Action;
}

/** The decision for the calls from this number up to the next range's. */
export interface Range extends Decision {
  from: number;
}

const OPCODE = { load: 0x20, and: 0x54, jump: 0x05, ifEqual: 0x15, ifAtLeast: 0x35, return: 0x06 };
/** In struct seccomp_data. Both of our processors are little-endian. */
const OFFSET = { number: 0, architecture: 4, arguments: 16 };
const LONGEST_BRANCH = 255;
const INSTRUCTION_BYTES = 8;

const statement = (code: number, operand: number): Instruction => [code, 0, 0, operand];

/** Runs `ifTrue` or `ifFalse`, by a comparison with the value that was last loaded. */
function branch(code: number, operand: number, ifTrue: Instruction[], ifFalse: Instruction[]): Instruction[] {
  const head: Instruction[] =
    ifFalse.length <= LONGEST_BRANCH
      ? [[code, ifFalse.length, 0, operand]]
      : [[code, 0, 1, operand], statement(OPCODE.jump, ifFalse.length)];
  return head.concat(ifFalse, ifTrue);
}

/** A test that fails jumps past the end, to the next case. */
function caseCode({ when, action }: Case): Instruction[] {
  const code = [statement(OPCODE.return, action)];
  for (const { argument, upper, mask, value, differs } of when.toReversed()) {
    code.unshift(differs ? [OPCODE.ifEqual, code.length, 0, value] : [OPCODE.ifEqual, 0, code.length, value]);
    if (mask !== undefined) code.unshift(statement(OPCODE.and, mask));
    code.unshift(statement(OPCODE.load, OFFSET.arguments + 8 * argument + (upper ? 4 : 0)));
  }
  return code;
}

/** A binary search, since the kernel may run it at every call. */
function search(ranges: Range[]): Instruction[] {
  const half = ranges.length >> 1;
  const { from, cases, otherwise } = ranges[half] as Range;
  if (half === 0) return [...cases.flatMap(caseCode), statement(OPCODE.return, otherwise)];
  return branch(OPCODE.ifAtLeast, from, search(ranges.slice(half)), search(ranges.slice(0, half)));
}

/** Leaves out each range that only goes on with the one before it. */
function joined(ranges: Range[]): Range[] {
  return ranges.filter((range, index) => {
    const before = ranges[index - 1];
    return before?.otherwise !== range.otherwise || before.cases.length > 0 || range.cases.length > 0;
  });
}

/** `architectures` has, for AUDIT_ARCH_ values, ranges that ascend from 0. A call of any other architecture kills. */
export function program(architectures: Map<number, Range[]>): Instruction[] {
  let code = [statement(OPCODE.return, KILL)];
  for (const [architecture, ranges] of architectures) {
    const calls = [statement(OPCODE.load, OFFSET.number)].concat(search(joined(ranges)));
    code = branch(OPCODE.ifEqual, architecture, calls, code);
  }
  return [statement(OPCODE.load, OFFSET.architecture)].concat(code);
}

/** Each instruction as the number whose eight bytes are its struct sock_filter. */
export function encode(code: Instruction[]): string[] {
  const view = new DataView(new ArrayBuffer(INSTRUCTION_BYTES));
  return code.map(([opcode, ifTrue, ifFalse, operand]) => {
    view.setUint16(0, opcode, true);
    view.setUint8(2, ifTrue);
    view.setUint8(3, ifFalse);
    view.setUint32(4, operand, true);
    return view.getBigUint64(0, true).toString();
  });
}
