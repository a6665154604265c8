/* Sets and repetitions from an IMU's samples. Written by imunet {{ version }}.
 *
 * {{ provenance }}
 * Call the functions of one stream from one thread, and not from an interrupt.
 */
#ifndef IMUNET_H
#define IMUNET_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define IMUNET_FORMAT_VERSION {{ format_version }}
#define IMUNET_CHANNELS {{ channels | length }}
#define IMUNET_IMUS {{ imus | length }}
#define IMUNET_OPTIONAL_IMUS {{ optional_imus }}u /* a bit for each of imunet_imus that the model can do without */
#define IMUNET_LABELS {{ labels | length }}
#define IMUNET_MOUNTINGS {{ mountings | length }}
#define IMUNET_RATE_SAMPLES {{ rate_samples }}

typedef enum { IMUNET_SET_START, IMUNET_REP, IMUNET_SET_END } imunet_kind;

/* Times are seconds from the first sample. Those of IMUNET_REP are the repetition's. Only IMUNET_SET_END is final. */
typedef struct {
    imunet_kind kind;
    int label; /* from 0 to IMUNET_LABELS - 1 */
    int reps;
    double at_s, start_s, end_s, confidence;
    int mounting; /* under which the set was named; 0 if that is not known */
} imunet_event;

/* What a stream has outlived so far. Each is worth a warning. */
typedef struct {
    uint32_t bad_samples;    /* skipped, for an absurd value or an accelerometer that read only zeros */
    uint32_t clock_restarts; /* each ended the set under way */
    uint32_t lost_imus;      /* of several, a bit for each of imunet_imus that is missing, zero or frozen now */
} imunet_faults;

extern const char *const imunet_channels[IMUNET_CHANNELS];
extern const char *const imunet_imus[IMUNET_IMUS];

/* The name of an event's label, in UTF-8. */
const char *imunet_label(int label);

/* The name of an event's mounting, such as "left,+x". It is empty for 0. */
const char *imunet_mounting(int mounting);

/* The next seven functions serve one stream in static memory. Define IMUNET_NO_STATIC_STREAM to leave it out. */

/* Begin a stream at the sensor's rate. Above {{ fastest_hz | int }} Hz only every second or later sample is used, without a filter.
 * Returns false, and begins none, unless the rate is at least 1 Hz. */
bool imunet_init(double rate_hz);

/* After imunet_init, state how the sensor is worn, such as "left,+x". NULL takes that back.
 * Returns false, and changes nothing, if it is not the name of a mounting or no stream has begun. */
bool imunet_set_mounting(const char *mounting);

/* Give the seconds since the previous sample, and imunet_channels in SI units. Then poll until there is no event.
 * Returns false, and takes nothing, if that was not done after the previous sample, or no stream has begun. */
bool imunet_push(float step_s, const float sample[IMUNET_CHANNELS]);

/* End the stream, and with it any set under way. Then poll until there is no event. */
void imunet_close(void);

/* Do the work that is due. Returns true with the next event, or false once there is none. */
bool imunet_poll(imunet_event *event);

imunet_faults imunet_count_faults(void);

/* The rate of a sensor, from the step_s of its first samples. Give zeros for any that are lacking. */
double imunet_measure_rate(const float steps_s[IMUNET_RATE_SAMPLES]);

typedef union {
{% for kind, size in item_bytes.items() %}
    {{ kind }} as_{{ kind }}[{{ size_bytes // size }}];
{% endfor %}
} imunet_memory;

/* All the memory of one stream. Its fields are private, and it is too large for most stacks. */
typedef struct {
    imunet_memory memory[1];
    bool has_begun, has_row, is_ending;
    int events_told;
} imunet_stream;

/* The same seven for a stream of your own, so that several sensors can be followed. Streams share nothing. */
bool imunet_stream_init(imunet_stream *stream, double rate_hz);
bool imunet_stream_set_mounting(imunet_stream *stream, const char *mounting);
bool imunet_stream_push(imunet_stream *stream, float step_s, const float sample[IMUNET_CHANNELS]);
void imunet_stream_close(imunet_stream *stream);
bool imunet_stream_poll(imunet_stream *stream, imunet_event *event);
imunet_faults imunet_stream_count_faults(const imunet_stream *stream);
double imunet_stream_measure_rate(imunet_stream *stream, const float steps_s[IMUNET_RATE_SAMPLES]);

#ifdef __cplusplus
}
#endif

#endif
