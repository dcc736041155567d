import { UserError } from '../model/errors';

export function main(): never {
  throw new UserError('not built yet');
}
