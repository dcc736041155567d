/** One system call of a launch, which the executor makes (native/steps.c). */
export interface SpawnStep {
  call: [name: string, ...arguments: (string | number)[]];
  /** Completes "cannot ...". */
  purpose: string;
}

export const step = (purpose: string, ...call: SpawnStep['call']): SpawnStep => ({ call, purpose });
