import { checked, native } from './native';

/**
 * Node is often given a capability so that applications can bind port 80. The kernel then closes our /proc/PID/fd to
 * our own children, which take their pipes from there. We need no such capability, so we give it up. A service that
 * runs Node gains it again.
 */
export function dropFileCapabilities(): void {
  checked(native.clearCapabilities(), "cannot give up Node's capabilities");
  checked(native.makeDumpable(), 'cannot open our descriptors to our children');
}
