# Beside a Procfile that is not running, with, exec and lint mean the Procfile, and not the machine's service of that name.
printf '#!/usr/bin/env unitscript\nstart check: done\nprogram: echo machine >>/t/trace\n' | file /etc/init.d/web
mkdir /t/shop; cd /t/shop || exit
printf 'web: exec /t/napd 300\nrelease: echo release >>/t/trace\n' >Procfile
echo "port $(unitrc exec web -- printenv PORT 2>/dev/null)"
verdict unitrc with web -- true; trace; running napd
echo 'no colon' >>Procfile
verdict unitrc lint; mentions Procfile:3 unitrc lint
