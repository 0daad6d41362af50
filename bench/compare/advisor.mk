# make advisor-accuracy TRACES=folder   the advisor's estimates against the simulator's miss ratios
#                                      MEGABYTES=64 sets maxmemory, and so the sample's size
.PHONY: advisor-accuracy
advisor-accuracy: all
	@python3 -m bench.compare.advisor_accuracy --build $(BUILD) $(MEGABYTES:%=--megabytes %) \
		$(wildcard $(TRACES)/*)
