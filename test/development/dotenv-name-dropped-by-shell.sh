# dash drops a name that begins with a digit. A start says so for the folder's .env, and not for the caller's own names.
# needs: dash
mkdir /t/shop; cd /t/shop || exit; echo '2FA_ISSUER=shop' >.env
printf 'services:\n  app:\n    start check: done\n    program: |\n      #!/bin/dash\n      true\n' >unitrc.yaml
env 'of.caller=1' unitrc up -d 2>&1 | grep -o 'does not pass on.*'

echo "a variable that is not set is named with its place, once"
printf '    env:\n      A: ${MISSING}\n' >>unitrc.yaml
quietly unitrc down
unitrc up -d 2>&1 | grep -m 1 -o ' \* .*MISSING is not set'
