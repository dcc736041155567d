# A link that drops in the background takes its dependents down and brings them back with it.
script link <<'END'
start() { echo +link >>/t/trace; yesno "$IN_BACKGROUND" || mark_service_inactive; return 0; }
stop() { echo -link >>/t/trace; }
END
traced app 'need link'; traced web 'need app'; traced casual 'want link'
hook() { IN_BACKGROUND=true /etc/init.d/link --quiet "$@"; }
quietly openrc default
show rc-service link start; code rc-service link start; trace
code rc-service web start; code rc-service casual start; trace
code hook start; eventually 'rc-service web status'; trace
code hook stop; trace; states link app web casual
code hook start; eventually 'rc-service web status'; trace
quietly hook stop; trace
code rc-service link stop; code hook start; trace; states link app web
