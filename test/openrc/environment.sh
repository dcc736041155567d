# A script starts in / with a fixed PATH and little of its caller's environment.
script app <<'END'
start() {
  echo "$PWD $RC_SERVICE $RC_SVCDIR"
  echo "lang=$LANG term=$TERM tmpdir=$TMPDIR proxy=$http_proxy down=$RC_GOINGDOWN reboot=$RC_REBOOT"
  for folder in /bin /sbin /usr/bin /usr/sbin /usr/local/bin /usr/local/sbin /t; do
    case :$PATH: in *:$folder:*) echo "$folder is on the path" ;; *) echo "$folder is not" ;; esac
  done
}
END
quietly openrc default
cd /t || exit
LANG=C.UTF-8 TMPDIR=/t http_proxy=somewhere PATH=/t:$PATH show rc-service app start
