/* The fast driver: receives stay armed, and one system call makes all the sends of a turn. */
#include <err.h>
#include <errno.h>
#include <liburing.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "bench/common/link.h"
#include "server/base/memory.h"

#ifdef IORING_SETUP_DEFER_TASKRUN

enum {
    QUEUE_DEPTH = 4096,
    MOST_BUFFERS = 16384,
    BUFFER_SIZE = 64 * 1024
};

/* Kept in the low bits of the link's address. */
enum operation {
    OPERATION_RECEIVE,
    OPERATION_SEND,
    OPERATION_LISTEN,
    OPERATION_MASK
};

static const struct link_handlers *handlers;
static struct io_uring ring;
static int listening_socket;

/* Receives take buffers in rotation. With only one for each link, they stay in the CPU's cache. */
static struct io_uring_buf_ring *offered;
static char *buffers[MOST_BUFFERS];
static unsigned buffer_count, link_count;

static bool start(const struct link_handlers *given)
{
    handlers = given;
    /* A kernel that knows these flags (6.1) has everything else that is used here. */
    struct io_uring_params parameters = {
        .flags = IORING_SETUP_SINGLE_ISSUER | IORING_SETUP_DEFER_TASKRUN | IORING_SETUP_CQSIZE,
        .cq_entries = 2 * MOST_BUFFERS,
    };
    errno = -io_uring_queue_init_params(QUEUE_DEPTH, &ring, &parameters);
    if (errno)
        return false;

    offered = mmap(NULL, MOST_BUFFERS * sizeof(struct io_uring_buf), PROT_READ | PROT_WRITE,
                   MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (offered == MAP_FAILED)
        err(EXIT_FAILURE, "mmap");
    struct io_uring_buf_reg where = {.ring_addr = (uintptr_t)offered, .ring_entries = MOST_BUFFERS};
    int error = -io_uring_register_buf_ring(&ring, &where, 0);
    if (error)
        io_uring_queue_exit(&ring);
    errno = error;
    return !error;
}

static void check_entered(int result)
{
    if (result < 0 && result != -ETIME && result != -EINTR)
        errx(EXIT_FAILURE, "io_uring_enter: %s", strerror(-result));
}

static struct io_uring_sqe *next_entry(void)
{
    struct io_uring_sqe *entry;
    while (!(entry = io_uring_get_sqe(&ring)))
        check_entered(io_uring_submit(&ring));
    return entry;
}

static void offer_buffer(unsigned id)
{
    io_uring_buf_ring_add(offered, buffers[id], BUFFER_SIZE, (uint16_t)id, MOST_BUFFERS - 1, 0);
    io_uring_buf_ring_advance(offered, 1);
}

static void watch_listener(int listener)
{
    listening_socket = listener;
    struct io_uring_sqe *entry = next_entry();
    io_uring_prep_poll_add(entry, listener, POLLIN);
    entry->user_data = OPERATION_LISTEN;
}

static void arm_receive(struct link *link)
{
    struct io_uring_sqe *entry = next_entry();
    io_uring_prep_recv_multishot(entry, link->fd, NULL, 0, 0);
    entry->flags |= IOSQE_BUFFER_SELECT;
    entry->buf_group = 0;
    entry->user_data = (uintptr_t)link | OPERATION_RECEIVE;
}

static void add(struct link *link)
{
    if (++link_count > buffer_count && buffer_count < MOST_BUFFERS) {
        buffers[buffer_count] = memory_alloc(BUFFER_SIZE);
        offer_buffer(buffer_count++);
    }
    link->receiving = true;
    arm_receive(link);
}

static void queue_send(struct link *link)
{
    struct bytes rest = link_advance(link, 0);
    struct io_uring_sqe *entry = next_entry();
    io_uring_prep_send(entry, link->fd, rest.data, rest.length, MSG_NOSIGNAL);
    entry->user_data = (uintptr_t)link | OPERATION_SEND;
}

static void close_if_finished(struct link *link)
{
    if (!link->receiving && !link->sending.length) {
        link_count--;
        handlers->closed(link, link->error);
    }
}

static void complete_send(struct link *link, int result)
{
    if (result < 0) {
        link->error = -result;
        link->sent = link->sending.length = 0;
    } else if (link_advance(link, (size_t)result).length) {
        queue_send(link);
    }
    close_if_finished(link);
}

static void complete_receive(struct link *link, int result, unsigned flags)
{
    if (flags & IORING_CQE_F_BUFFER) {
        unsigned id = flags >> IORING_CQE_BUFFER_SHIFT;
        if (result > 0)
            handlers->received(link, (struct bytes){buffers[id], (size_t)result});
        offer_buffer(id);
    }
    if (flags & IORING_CQE_F_MORE)
        return;
    if (result > 0 || result == -ENOBUFS) {
        arm_receive(link);
        return;
    }
    if (result)
        link->error = -result;
    link->receiving = false;
    close_if_finished(link);
}

static void complete(const struct io_uring_cqe *event)
{
    struct link *link = (struct link *)(uintptr_t)(event->user_data & ~(uint64_t)OPERATION_MASK);
    switch (event->user_data & OPERATION_MASK) {
    case OPERATION_RECEIVE:
        complete_receive(link, event->res, event->flags);
        break;
    case OPERATION_SEND:
        complete_send(link, event->res);
        break;
    default:
        handlers->acceptable(listening_socket);
        watch_listener(listening_socket);
    }
}

static void turn(int milliseconds)
{
    struct __kernel_timespec limit = {milliseconds / 1000, milliseconds % 1000 * 1000000LL};
    struct io_uring_cqe *event;
    check_entered(milliseconds ? io_uring_submit_and_wait_timeout(&ring, &event, 1, &limit, NULL)
                               : io_uring_submit_and_get_events(&ring));
    for (unsigned left = io_uring_cq_ready(&ring); left && !io_uring_peek_cqe(&ring, &event);
         left--) {
        struct io_uring_cqe copy = *event;
        io_uring_cqe_seen(&ring, event);
        complete(&copy);
    }
}

const struct link_driver link_uring_driver = {"uring", start,      watch_listener,
                                              add,     queue_send, turn};

#else

/* liburing is older than 2.3. */
static bool refuse(const struct link_handlers *handlers)
{
    (void)handlers;
    errno = ENOSYS;
    return false;
}

const struct link_driver link_uring_driver = {.name = "uring", .start = refuse};

#endif
