# What a project's Python program prints is in its log while it runs, and is not lost when it is stopped.
# needs: python3
unset PYTHONUNBUFFERED; mkdir /t/shop; cd /t/shop || exit
printf '%s\n' 'import time' 'print("taking orders")' 'open("/t/printed", "w").close()' 'time.sleep(300)' >app.py
echo 'web: exec /usr/bin/python3 app.py' >Procfile
export RC_ROOT=/t/shop
verdict unitrc up -d; eventually '[ -e /t/printed ]'
for _ in $(seq 30); do grep -q 'taking orders' .rc/private/logs/web.log && break; sleep 0.1; done
mentions 'taking orders' unitrc logs web
verdict unitrc down; mentions 'taking orders' unitrc logs web
