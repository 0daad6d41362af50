#include "server/net/transfer.h"

#include <errno.h>
#include <liburing.h>
#include <string.h>
#include <sys/socket.h>

#include "server/base/log.h"

enum {
    FLAGS = MSG_DONTWAIT | MSG_NOSIGNAL
};

static _Thread_local struct io_uring ring;
static _Thread_local bool has_ring;

/* A sandbox may allow a ring to be made, and not to be used. */
static bool ring_works(void)
{
    struct io_uring_cqe *done;
    io_uring_prep_nop(io_uring_get_sqe(&ring));
    if (io_uring_submit(&ring) != 1 || io_uring_wait_cqe(&ring, &done) != 0)
        return false;
    bool has_succeeded = done->res == 0;
    io_uring_cqe_seen(&ring, done);
    return has_succeeded;
}

bool transfer_attach_thread(void)
{
    if (io_uring_queue_init(MAX_TRANSFERS, &ring, 0) != 0)
        return false;
    /* The kernels that have this can also send and receive without waiting. */
    has_ring = ring.features & IORING_FEAT_NATIVE_WORKERS && ring_works();
    if (!has_ring)
        io_uring_queue_exit(&ring);
    return has_ring;
}

void transfer_detach_thread(void)
{
    if (has_ring)
        io_uring_queue_exit(&ring);
    has_ring = false;
}

static void transfer_one(enum transfer_direction direction, struct transfer *transfer)
{
    transfer->result = direction == TRANSFER_IN
                           ? recv(transfer->socket, transfer->data, transfer->length, MSG_DONTWAIT)
                           : send(transfer->socket, transfer->data, transfer->length, FLAGS);
    if (transfer->result < 0)
        transfer->result = -errno;
}

static void transfer_through_ring(enum transfer_direction direction, struct transfer *transfers,
                                  size_t count)
{
    for (struct transfer *transfer = transfers; transfer < transfers + count; transfer++) {
        struct io_uring_sqe *request = io_uring_get_sqe(&ring);
        if (direction == TRANSFER_IN)
            io_uring_prep_recv(request, transfer->socket, transfer->data, transfer->length,
                               MSG_DONTWAIT);
        else
            io_uring_prep_send(request, transfer->socket, transfer->data, transfer->length, FLAGS);
        io_uring_sqe_set_data(request, transfer);
    }

    for (unsigned left = (unsigned)count; left > 0;) {
        int status = io_uring_submit_and_wait(&ring, left);
        if (status < 0 && status != -EINTR && status != -EAGAIN && status != -EBUSY)
            log_fatal("io_uring failed: %s. Start with `io-uring no`.", strerror(-status));
        for (struct io_uring_cqe *done; io_uring_peek_cqe(&ring, &done) == 0; left--) {
            ((struct transfer *)io_uring_cqe_get_data(done))->result = done->res;
            io_uring_cqe_seen(&ring, done);
        }
    }
}

void transfer_all(enum transfer_direction direction, struct transfer *transfers, size_t count)
{
    if (has_ring && count > 1) {
        transfer_through_ring(direction, transfers, count);
        return;
    }
    for (size_t i = 0; i < count; i++)
        transfer_one(direction, &transfers[i]);
}
