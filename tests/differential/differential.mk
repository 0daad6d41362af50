# A longer comparison with Redis: ROUNDS sequences for each family of commands, from seed SEED on.
.PHONY: test-differential
test-differential: SEED ?= $(shell date +%s)
test-differential: ROUNDS ?= 1000
test-differential:
	LAZYCACHE_SEED=$(SEED) LAZYCACHE_ROUNDS=$(ROUNDS) LAZYCACHE_NO_TIME_LIMIT=1 \
		$(MAKE) test ONLY=$(or $(ONLY),differential/)
