# A restart keeps no socket that the service has stopped asking for, so its daemon can bind that address itself.
# needs: python3
unit web <<'END'
listen: 127.0.0.1:7001
command: /t/napd 300
END
quietly rc-service web start
unit web <<'END'
start pre: [{program: 'python3 -c "import socket; socket.socket().bind((\"127.0.0.1\", 7001))"'}]
command: /t/napd 300
END
verdict rc-service web restart; running unitrc-holder
