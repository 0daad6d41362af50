# make bench [ONLY=headline,memory] [SERVERS=lazycache,redis,valkey,NAME=PATH,NAME=PORT] [ROUNDS=5]
#            [POLICIES=d-fr,sieve] [SECONDS=1] [SCALE=1] [TRACES=folder] [TSV=file] [CHART=file.svg]
#            [INVENTED=web12-sized]
# `python3 -m bench.compare --help` explains each, and lists the scenarios.

# Debian's matplotlib is for Debian's Python, which may not be the first on the path.
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
bench_option = $(if $($(2)),--$(1) '$($(2))')

.PHONY: bench
bench: all $(BUILD)/redis-server
	@.deps/peers $(abspath $(PEERS)) || echo 'Going on with the servers that are installed.'
	@$(PYTHON) -m bench.compare --build $(BUILD) $(call bench_option,only,ONLY) \
		$(call bench_option,servers,SERVERS) $(call bench_option,rounds,ROUNDS) \
		$(call bench_option,seconds,SECONDS) $(call bench_option,scale,SCALE) \
		$(call bench_option,traces,TRACES) $(call bench_option,tsv,TSV) \
		$(call bench_option,chart,CHART) $(call bench_option,policies,POLICIES) \
		$(call bench_option,invented,INVENTED)
