# Lets a page's commands run as written, with the current folder standing for / and with Redis and
# lazycache on $port, and Sentinel on $sentinel_port. The servers stay in the caller's process group.

# Runs a program with each absolute path moved under the current folder, and with no change of owner.
rooted() {
    local words=()
    while (($#)); do
        case $1 in
        -o) shift ;;
        /*) words+=("$PWD$1") ;;
        *) words+=("$1") ;;
        esac
        shift
    done
    "${words[@]}"
}

sudo() { rooted "$@"; }
redis-cli() { command redis-cli -h 127.0.0.1 -p "$port" "$@"; }

# Like a unit of Type=notify, it returns once the server is ready.
serve() {
    : >server.log
    "$build/$1" "${@:2}" --port "$port" --daemonize no --logfile '' --pidfile "$PWD/server.pid" \
        >server.log 2>&1 &
    until grep -q 'Ready to accept' server.log; do
        kill -0 $! || { cat server.log; return 1; }
        sleep 0.01
    done
}

serve_sentinel() {
    "$build/redis-sentinel" etc/redis/sentinel.conf --port "$sentinel_port" >sentinel.log 2>&1 &
    until redis-cli -p "$sentinel_port" PING >/dev/null 2>&1; do
        kill -0 $! || { cat sentinel.log; return 1; }
        sleep 0.01
    done
}

# Redis removes its pidfile before it lets the port go.
await_stop() {
    while [ -e server.pid ] || redis-cli PING >/dev/null 2>&1; do sleep 0.01; done
}

stop() {
    kill "$(cat server.pid)" && await_stop
}

systemctl() {
    case $* in
    'start redis-server') serve redis-server etc/redis/redis.conf ;;
    'disable --now redis-server') stop ;;
    'enable --now lazycache') serve "${program:-lazycache-server}" etc/lazycache/lazycache.conf ;;
    'enable --now redis-sentinel') serve_sentinel ;;
    'stop redis-sentinel' | daemon-reload) ;;
    *) echo "unexpected: systemctl $*" && false ;;
    esac
}

apt() { [ "$*" = 'install -y redis-sentinel' ] && mkdir -p etc/redis; }

lazycache-server() { await_stop && rooted serve lazycache-server "$@"; }

# What the two packages leave, with $1 as Debian's redis.conf.
install_packages() {
    mkdir -p {etc,var/lib,var/log,run}/{redis,lazycache}
    sed -E "s#^(dir|logfile|pidfile) #&$PWD#" "$1" >etc/redis/redis.conf
}
