/* Calls the pipeline's steps in turn. Written by imunet {{ version }}. */
#include "imunet.h"

#include <math.h>

#include "imunet_steps.h"

static void nothing(void) {}

imunet_shared imunet_memory;
void (*volatile imunet_barrier)(void) = nothing;

{% for name in "row steps_s number event taken is_due events_due is_finished is_running at_s rate_hz".split() %}
#define {{ name | upper }} ({{ memory.state[name].address }})
{% endfor %}

const char *const imunet_channels[IMUNET_CHANNELS] = { {{ channels | map("literal") | join(", ") }} };
static const char *const labels[IMUNET_LABELS] = { {{ labels | map("literal") | join(", ") }} };

static bool has_row, is_ending;
static int events_told;

/* After a gap, everything but the clock starts afresh. */
static void forget_stretch(void) {
    memset({{ stretch[0].address }}, 0, {{ stretch | sum("size_bytes") }});
}

const char *imunet_label(int label) { return label >= 0 && label < IMUNET_LABELS ? labels[label] : ""; }

bool imunet_init(double rate_hz) {
    memset(&imunet_memory, 0, sizeof imunet_memory);
    has_row = is_ending = false;
    events_told = 0;
    if (!(isfinite(rate_hz) && rate_hz >= 1)) return false;
    *NUMBER = rate_hz;
    imunet_step_begin();
    return true;
}

bool imunet_push(float step_s, const float sample[IMUNET_CHANNELS]) {
    if (has_row || is_ending || *RATE_HZ == 0) return false;
    ROW[0] = step_s;
    memcpy(ROW + 1, sample, IMUNET_CHANNELS * sizeof(float));
    has_row = true;
    return true;
}

void imunet_close(void) { is_ending = true; }

bool imunet_poll(imunet_event *event) {
    while (events_told >= *EVENTS_DUE) {
        if (*IS_FINISHED && !*IS_RUNNING) forget_stretch();
        imunet_step_check();
        if (*IS_DUE) {
            imunet_step_tick();
            events_told = 0;
        } else if (has_row) {
            imunet_step_admit();
            has_row = *TAKEN == 0;
        } else if (is_ending) {
            imunet_step_end();
            is_ending = false;
        } else {
            return false;
        }
    }
    *NUMBER = events_told++;
    imunet_step_tell();
    *event = (imunet_event){(imunet_kind)EVENT[0], (int)EVENT[1], (int)EVENT[2], *AT_S, EVENT[3], EVENT[4], EVENT[5]};
    return true;
}

double imunet_measure_rate(const float steps_s[IMUNET_RATE_SAMPLES]) {
    memcpy(STEPS_S, steps_s, IMUNET_RATE_SAMPLES * sizeof(float));
    imunet_step_measure();
    return *NUMBER;
}
