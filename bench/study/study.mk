# make study [TRACES=folder]   sweeps every policy's parameter and draws the plots, in build/study
# make curves TRACE=file       miss-ratio curves for one trace; POLICIES=a,b picks them
# SIM_FLAGS='--key-column 2' goes to the simulator.
PLOT_FLAGS = --sim '$(SIM) $(SIM_FLAGS)' --out $(BUILD)/study

.PHONY: study curves
study: $(SIM) $(SCALE)
	python3 bench/study/sweep.py $(PLOT_FLAGS) $(SCALE:%=--scale %) $(if $(TRACES),--traces '$(TRACES)')

curves: $(SIM)
	python3 bench/study/curves.py $(PLOT_FLAGS) $(if $(POLICIES),--policy '$(POLICIES)') \
		'$(or $(TRACE),drift)'
