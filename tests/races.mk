# make test-races    the tests that run threads against each other, under ThreadSanitizer
RACE_TESTS := unit/store_stress unit/config_set hits_need_no_lock holds_one_moment a_full_disk \
	$(addprefix linearizability/,histories_test/during scan expiry messages_test/each) \
	$(addprefix integration/,atomicity blocking churn pubsub tracking_test closing_test moving_test) \
	$(addprefix integration/,atomic_messages busy_worker) hears_every_expiry values_stay_whole \
	never_evict_test/races migrate_test/no_increment migrate_test/killing backpressure_test/a_waiting_client \
	sudden_switches planned_switches_lose_no_write_between a_sized_snapshot_is_cut \
	no_write_is_lost_between sigterm_waits feeding_test no_read_misses no_key_is_evicted_after \
	convergence/traffic_test/between_lazycaches

ifneq ($(filter thread,$(SANITIZE)),)
# GCC warns that it does not model fences. Ours order only the race that txn.c excuses.
override CFLAGS += -Wno-tsan
# With io_sync, any two threads that used sockets would count as ordered, which hides races.
export TSAN_OPTIONS := halt_on_error=1 io_sync=0 $(TSAN_OPTIONS)
endif

.PHONY: test-races
test-races: | $(filter deps,$(MAKECMDGOALS))
	@$(MAKE) test SANITIZE=thread ONLY="$(RACE_TESTS)"
