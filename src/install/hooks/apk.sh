#!/bin/sh
# Puts unitrc's files back when a package has replaced them. "unitrc uninstall" removes this file.
# A hook that fails would stop apk, which may be needed for the repair.
hook=/lib/rc/current/sbin/unitrc-package-hook
[ "$1" != post-commit ] || [ ! -x $hook ] || $hook post-commit || true
