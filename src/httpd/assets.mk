# src/web/NAME is a page. $(BUILD)/web/NAME.o holds it, src/web/common and Chart.js, as the table
# NAME_assets (see assets.h). Link it into the program that serves the page.

# The file's name differs between the major versions that distributions carry.
CHART_FOLDER := /usr/share/javascript/chart.js
CHART_JS ?= $(or $(firstword $(wildcard $(addprefix $(CHART_FOLDER)/, \
	chart.min.js chart.umd.min.js chart.umd.js Chart.min.js))),$(CHART_FOLDER)/chart.min.js)

CLIENT_ASSETS := $(BUILD)/web/client.o
TRACKER_ASSETS := $(BUILD)/web/tracker.o

$(BUILD)/web/%.c: tools/embed.sh $(CHART_JS) $(wildcard src/web/* src/web/*/*)
	@mkdir -p $(@D)
	@echo "  EMBED src/web/$*"
	@tools/embed.sh $*_assets /=src/web/$*/index.html /chart.js=$(CHART_JS) \
		$(foreach file,$(filter-out %.html %.ts,$(wildcard src/web/common/* src/web/$*/*)), \
			$(file:src/web%=%)=$(file)) >$@

$(BUILD)/web/%.o: $(BUILD)/web/%.c src/httpd/assets.h
	@$(COMPILE) -c $< -o $@
