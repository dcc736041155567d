# needs: perl
# A stop through a wrapper spares the daemon's own sessions, what has detached, and all under `kill mode: process`.
cp /bin/sleep /t/session; cp /bin/sleep /t/helper
printf '#!/usr/bin/perl\nfork or exec "setsid", "/t/session", 300;\nsleep 300;\n' | file /t/server
printf '#!/bin/sh\nsetsid -f /t/helper 300\nsetsid -w /t/server\necho over\n' | file /t/wrapper
unit logins <<<$'command: /t/wrapper\nsupervise: yes'
quietly rc-service logins start; eventually 'live session | grep . && live helper | grep .'
code rc-service logins stop; running server; running session; running helper
printf '#!/bin/sh\nsetsid -w /t/napd 300\necho over\n' | file /t/alone
unit alone <<<$'command: /t/alone\nsupervise: yes\nkill mode: process'
quietly rc-service alone start; eventually 'live napd | grep .'
code rc-service alone stop; running napd
# A wrapper's child that is restarting the service carries on afterwards.
printf '#!/bin/sh\nmkdir /t/once && setsid sh -c "until [ -e /t/go ]; do sleep 0.1; done; rc-service self restart; touch /t/done" &\nsleep 300\n' | file /t/self
unit self <<<$'command: /t/self\nsupervise: yes'
quietly rc-service self start; touch /t/go; eventually '[ -e /t/done ]'; states self
