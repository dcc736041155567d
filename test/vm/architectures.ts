/** The machines that QEMU emulates, by Node's names. `debian` and `uname` are what dpkg and the kernel call each. */
export const ARCHITECTURES = {
  x64: { debian: 'amd64', uname: 'x86_64', emulator: 'qemu-system-x86_64', board: [], console: 'ttyS0' },
  arm64: {
    debian: 'arm64',
    uname: 'aarch64',
    emulator: 'qemu-system-aarch64',
    // The default processor has 32 bits, and the newer ones sign pointers, which is slow to emulate.
    board: ['-machine', 'virt', '-cpu', 'cortex-a57'],
    console: 'ttyAMA0',
  },
};
