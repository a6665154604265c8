/* Calls the pipeline's steps in turn. Written by imunet {{ version }}. */
#include "imunet.h"

#include <math.h>

#include "imunet_steps.h"

static void nothing(void) {}

void (*volatile imunet_barrier)(void) = nothing;

{% for name, block in ports.items() %}
#define {{ name | upper }} (stream->{{ block.address }})
{% endfor %}

const char *const imunet_channels[IMUNET_CHANNELS] = { {{ channels | map("literal") | join(", ") }} };
const char *const imunet_imus[IMUNET_IMUS] = { {{ imus | map("literal") | join(", ") }} };
static const char *const labels[IMUNET_LABELS] = { {{ labels | map("literal") | join(", ") }} };
static const char *const mountings[IMUNET_MOUNTINGS] = { {{ mountings | map("literal") | join(", ") }} };

const char *imunet_label(int label) { return label >= 0 && label < IMUNET_LABELS ? labels[label] : ""; }

const char *imunet_mounting(int mounting) { return mounting >= 0 && mounting < IMUNET_MOUNTINGS ? mountings[mounting] : ""; }

bool imunet_stream_init(imunet_stream *stream, double rate_hz) {
    memset(stream, 0, sizeof *stream);
    if (!(isfinite(rate_hz) && rate_hz >= 1)) return false;
    *RATE_HZ = rate_hz;
    imunet_step_begin(stream->memory);
    return stream->has_begun = true;
}

bool imunet_stream_set_mounting(imunet_stream *stream, const char *mounting) {
    for (int number = 0; number < IMUNET_MOUNTINGS && stream->has_begun; number++) {
        if (strcmp(mounting ? mounting : "", mountings[number]) == 0) {
            *STATED_MOUNTING = number;
            return true;
        }
    }
    return false;
}

bool imunet_stream_push(imunet_stream *stream, float step_s, const float sample[IMUNET_CHANNELS]) {
    if (stream->has_row || stream->is_ending || !stream->has_begun) return false;
    ROW[0] = step_s;
    memcpy(ROW + 1, sample, IMUNET_CHANNELS * sizeof(float));
    return stream->has_row = true;
}

void imunet_stream_close(imunet_stream *stream) { stream->is_ending = true; }

bool imunet_stream_poll(imunet_stream *stream, imunet_event *event) {
    while (stream->events_told >= *EVENTS_DUE) {
        /* After a gap, everything starts afresh but the clock and the namer. */
        if (*IS_FINISHED) memset(stream->{{ stretch[0].address }}, 0, {{ stretch | sum("size_bytes") }});
        *IS_FINISHED = false;
        imunet_step_check(stream->memory);
        if (*IS_DUE) {
            imunet_step_tick(stream->memory);
            if (*EVENTS_DUE > 0) imunet_step_name(stream->memory);
            stream->events_told = 0;
        } else if (stream->has_row) {
            imunet_step_admit(stream->memory);
            stream->has_row = *TAKEN == 0;
        } else if (stream->is_ending) {
            imunet_step_end(stream->memory);
            stream->is_ending = false;
        } else {
            return false;
        }
    }
    *EVENT_NUMBER = stream->events_told++;
    imunet_step_tell(stream->memory);
    *event = (imunet_event){(imunet_kind)*KIND, (int)*LABEL, (int)*REPS, *AT_S, *START_S, *END_S, *CONFIDENCE, (int)*MOUNTING};
    return true;
}

imunet_faults imunet_stream_count_faults(const imunet_stream *stream) {
    return (imunet_faults){(uint32_t)fmin(*BAD_SAMPLES, UINT32_MAX), (uint32_t)*CLOCK_RESTARTS, (uint32_t)*LOST_IMUS};
}

double imunet_stream_measure_rate(imunet_stream *stream, const float steps_s[IMUNET_RATE_SAMPLES]) {
    memcpy(STEPS_S, steps_s, IMUNET_RATE_SAMPLES * sizeof(float));
    imunet_step_measure(stream->memory);
    return *RATE_HZ;
}

#ifndef IMUNET_NO_STATIC_STREAM
static imunet_stream single;

bool imunet_init(double rate_hz) { return imunet_stream_init(&single, rate_hz); }
bool imunet_set_mounting(const char *mounting) { return imunet_stream_set_mounting(&single, mounting); }
bool imunet_push(float step_s, const float sample[IMUNET_CHANNELS]) { return imunet_stream_push(&single, step_s, sample); }
void imunet_close(void) { imunet_stream_close(&single); }
bool imunet_poll(imunet_event *event) { return imunet_stream_poll(&single, event); }
imunet_faults imunet_count_faults(void) { return imunet_stream_count_faults(&single); }
double imunet_measure_rate(const float steps_s[IMUNET_RATE_SAMPLES]) { return imunet_stream_measure_rate(&single, steps_s); }
#endif
