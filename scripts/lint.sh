#!/bin/sh
# Lints everything: TypeScript, its imports, its format, shell and the manual pages.
set -eu
cd "$(dirname "$0")/.."

npx eslint --max-warnings 0 .
npx depcruise src
npx prettier --log-level warn --check src scripts bench test ./*.mjs .dependency-cruiser.mjs
shellcheck -x -P src/shell src/shell/*.sh src/install/hooks/*.sh scripts/*.sh bench/*.sh .ci/run test/throwaway test/scenario
# A service's variables are read by the runtime, and its settings come from conf.d.
grep -l '^#!/sbin/openrc-run' init.d/* | xargs shellcheck -s sh -e SC2034,SC2154
shellcheck -s sh -e SC2034 rc.conf conf.d/*
# Scenarios quote conditions for `eventually`, and get their variables from helpers.sh.
find test -name '*.sh' -exec shellcheck -s bash -S warning -e SC2034,SC2154,SC1090,SC2010,SC2011 {} +
shellcheck -s bash -e SC2034,SC2154 completions/common.sh completions/bash.sh
mandoc -Tlint -Wwarning man/*
