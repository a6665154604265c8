/* The pipeline's steps, and the memory that they share. Applications include only imunet.h. */
#ifndef IMUNET_STEPS_H
#define IMUNET_STEPS_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

typedef union {
{% for kind, size in item_bytes.items() %}
    {{ kind }} as_{{ kind }}[{{ memory.size_bytes // size }}];
{% endfor %}
} imunet_shared;

extern imunet_shared imunet_memory;

/* Does nothing, which the compiler cannot know. So it keeps the order of accesses of different types to one place. */
extern void (*volatile imunet_barrier)(void);

{% for name in steps %}
void imunet_step_{{ name }}(void);
{% endfor %}

#endif
