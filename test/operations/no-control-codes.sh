# A service's text reaches no terminal as control codes, through any report or its JSON. JSON still holds it whole.
# needs: perl
printf 'a\e]0;title\a\e[2J\x7f\xc2\x9b2J\x9b\r\b\xe2\x80\xaez' >/t/text
script app <<'END'
description=$(cat /t/text)
start() { cat /t/text; echo; eerror "$(cat /t/text)"; return 1; }
END
unit sick <<'END'
program: cat /t/text; echo; exec /t/napd 300
start check: healthy
start timeout: 1200ms
healthcheck: { program: cat /t/text; false }
END
enable default app sick; quietly rc-service app start; quietly rc-service sick start
# Counts the characters that a terminal obeys, and the bytes that are no UTF-8.
codes() { perl -MEncode -0777 -ne 'print scalar(() = decode("UTF-8", $_, sub { "\e" }) =~ /[\0-\x09\x0b-\x1f\x7f-\x9f\x{202a}-\x{202e}]/g)'; }
for report in logs 'status app sick' history 'why sick' graph; do
  # shellcheck disable=SC2086
  echo "$report: $(unitrc $report 2>&1 | codes), as JSON $(unitrc $report --json 2>&1 | codes)"
done
echo "rc-status as JSON: $(rc-status -s --json | codes)"
unitrc logs sick --json --stream stdout | sed 's/.*"text"://'
