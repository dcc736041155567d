# A stop of the last service that a start waits for drops that start, so no later command brings either back.
for link in a b; do script $link <<<'start() { yesno "$IN_BACKGROUND" || mark_service_inactive; }'; done
traced web 'need a b'; traced other
quietly openrc default; quietly rc-service web start
IN_BACKGROUND=yes quietly rc-service b start
quietly rc-service a stop; quietly rc-service other start
states a b web
