# Beside a Procfile that is not running, with, exec and lint mean the Procfile, and not the machine's service of that name.
printf '#!/usr/bin/env unitscript\nstart check: done\nprogram: echo machine >>/t/trace\n' | file /etc/init.d/web
mkdir /t/shop; cd /t/shop || exit
printf 'web: exec /t/napd 300\nrelease: echo release >>/t/trace\n' >Procfile
echo "port $(unitrc exec web -- printenv PORT 2>/dev/null)"
verdict unitrc with web -- true; trace; running napd
echo "once it has been run, so do the other commands, though nothing of it runs:"
quietly unitrc up -d; quietly unitrc stop; trace
verdict unitrc start web; trace; running napd; quietly unitrc down; mentions 'Stopping web' unitrc logs
mkdir /t/dev; (cd /t/dev && echo 'web: exec /t/napd 300' >Procfile.dev && quietly unitrc up -d -f Procfile.dev &&
  quietly unitrc stop web && verdict unitrc start web; trace; running napd; quietly unitrc down)
echo 'no colon' >>Procfile
verdict unitrc lint; mentions Procfile:3 unitrc lint
