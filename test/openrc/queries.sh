# Dependency queries follow one kind of edge all the way and resolve virtual names.
traced db 'provide sql'; traced log; traced cache; traced early; traced late
traced app 'need sql; use log absent; want cache missing; after early; before late'
traced web 'need app'
enable default log early late web
quietly openrc default
for query in ineed iuse iwant iafter ibefore needsme; do show rc-service app "$query"; done
show rc-service web ineed; show rc-service db needsme; show rc-service db iprovide
show rc-service log usesme; show rc-service cache wantsme; show rc-service db ineed
show rc-service sql status
