# rc-status keeps its brackets at the right margin and names every state.
traced up; traced down; traced waits 'need link'
script link <<'END'
start() { mark_service_inactive; }
END
enable default up down link waits
quietly openrc default; quietly rc-service down stop
rc-status default | sort
COLUMNS=50 rc-status default | sort
show rc-service link status; show rc-service waits status
