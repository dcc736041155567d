# `unitrc logs --boot` shows the lines of this boot, or of an earlier one. A name may follow the option.
script app <<<'start() { echo "said $(cat /t/word)"; }'; enable default app
boot() { echo "$1" >/t/word; rm -rf /run/openrc; mkdir /run/openrc; quietly openrc default; }
boot first; quietly openrc shutdown
boot second; quietly openrc shutdown
boot third
# shellcheck disable=SC2046 # splitting joins the lines
ask() { echo "$*:" $(unitrc logs "$@" 2>&1 | grep -oE 'said \w+|unitrc: .*'); }
ask app --boot
ask --boot app
ask --boot -1 app
ask -b -2
ask --boot=-1 --since now
ask --boot -3
ask --boot 1
ask --boot -1 -f
