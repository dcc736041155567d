/** The value of `listen`. */
import type { Listener } from '../../model/activation';
import { addListener, parseAddress, parseSocketMode, parseSocketName, parseSocketOwner } from '../listen';
import { TEXT_OR_INTEGER as TEXT, attemptAt, described, itemsOf, scalar, withOptions, type Field } from './fields';
import { withoutShellStart } from './values';

const socket = withOptions(
  'address',
  {
    address: described(
      'PORT, IP:PORT, udp:IP:PORT or a path.',
      scalar(TEXT, (text) => parseAddress(withoutShellStart(text))),
    ),
    name: described("Its name in LISTEN_FDNAMES. Default: the service's.", scalar(TEXT, parseSocketName)),
    owner: described("The owner of a path: USER, USER:GROUP or ':GROUP'.", scalar(TEXT, parseSocketOwner)),
    mode: described(
      'The mode of a path. Default: 0660 with an owner, or else 0666. For a project or a user: 0660 with a group, or else 0600.',
      scalar(TEXT, parseSocketMode),
    ),
  },
  { path: 'address', port: 'address', user: 'owner', group: 'owner', permissions: 'mode' },
  "the address is missing: add 'address: PORT', or a path",
);

export const listen: Field<Listener[]> = {
  schema: { anyOf: [...socket.schema.anyOf, { type: 'array', items: socket.schema, minItems: 1 }] },
  read(value, report) {
    if (itemsOf(value).length === 0) report(value.line, 'the list is empty: give an address, or remove the key');
    const listeners: Listener[] = [];
    for (const each of itemsOf(value)) {
      const listener = socket.read(each, report);
      if (listener) attemptAt(each.line, report, () => addListener(listener, listeners));
    }
    return listeners;
  },
};
