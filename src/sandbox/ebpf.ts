/** The few eBPF instructions of which a cgroup's filters are made. A filter returns 1 to allow, and 0 to refuse. */

export type Operation = [code: number, target: number, source: number, offset: number, operand: number];

/** A program starts with its context in `argument`, where a helper's five arguments begin too. */
export const REGISTER = { result: 0, argument: 1, scratch: 2, context: 6, stack: 10 };

/** Looks at 32 bits, which are `offset` bytes from where the register `base` points. */
export interface WordTest {
  base: number;
  offset: number;
  mask: number;
  value: number;
}

const OPERATION_BYTES = 8;

export const assign = (target: number, value: number): Operation => [0xb7, target, 0, 0, value];
export const copy = (target: number, source: number): Operation => [0xbf, target, source, 0, 0];
export const add = (target: number, value: number): Operation => [0x07, target, 0, 0, value];
export const callHelper = (number: number): Operation => [0x85, 0, 0, 0, number];
export const verdict = (allows: boolean): Operation[] => [assign(REGISTER.result, allows ? 1 : 0), [0x95, 0, 0, 0, 0]];

/** Runs `code` if the register holds `value`, and otherwise goes on after it. */
export function ifEqual(register: number, value: number, code: Operation[]): Operation[] {
  return [[0x56, register, 0, code.length, value], ...code];
}

/** Runs `code` if all of the tests hold, and otherwise goes on after it. */
export function ifAll(tests: WordTest[], code: Operation[]): Operation[] {
  return tests.reduceRight(
    (rest, { base, offset, mask, value }): Operation[] => [
      [0x61, REGISTER.scratch, base, offset, 0],
      [0x54, REGISTER.scratch, 0, 0, mask],
      ...ifEqual(REGISTER.scratch, value, rest),
    ],
    code,
  );
}

/** As an array of struct bpf_insn. Both of our processors are little-endian. */
export function encodeOperations(code: Operation[]): Buffer {
  const bytes = Buffer.alloc(code.length * OPERATION_BYTES);
  for (const [index, [opcode, target, source, offset, operand]] of code.entries()) {
    const at = index * OPERATION_BYTES;
    bytes.writeUInt8(opcode, at);
    bytes.writeUInt8((source << 4) | target, at + 1);
    bytes.writeInt16LE(offset, at + 2);
    bytes.writeInt32LE(operand | 0, at + 4);
  }
  return bytes;
}
