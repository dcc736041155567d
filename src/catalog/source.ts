import type { ServiceOutline } from '../model/service';

/** A service as its source lists it, before it has been read. */
export interface ServiceFile extends Pick<ServiceOutline, 'name' | 'path' | 'copyOf' | 'entry'> {
  /** Changes whenever the file does. */
  stamp: string;
  /** Why it has no stamp. */
  error?: Error;
}

/** A place where services are defined. */
export interface ServiceSource {
  list(): ServiceFile[];
  find(name: string): ServiceFile | undefined;
}

export function isValidName(name: string): boolean {
  return name !== '' && !name.startsWith('.') && !/\/|[^ -~\u00a0-\uffff]/.test(name);
}
