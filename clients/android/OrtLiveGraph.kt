package imunet

import ai.onnxruntime.OnnxTensor
import ai.onnxruntime.OrtEnvironment
import ai.onnxruntime.OrtSession
import android.system.Os
import java.nio.FloatBuffer
import org.json.JSONObject

private const val FORMAT_VERSION = 1

/** Runs the bytes of a live graph with ONNX Runtime. */
class OrtLiveGraph(model: ByteArray) : LiveGraph, AutoCloseable {
    init {
        // ONNX Runtime's official builds report to their maker, unless this is set before it starts.
        Os.setenv("ORT_DISABLE_TELEMETRY", "1", true)
    }

    private val environment = OrtEnvironment.getEnvironment()

    // The operators are too small to share out, and a pool's idle threads would spin and drain the battery.
    private val options = OrtSession.SessionOptions().apply { setIntraOpNumThreads(1) }
    private val session = environment.createSession(model, options)
    private val about = readAbout()

    override val labels = names("labels")
    override val channels = names("channels")
    override val mountings = if (about.has("mountings")) names("mountings") else emptyList()

    override fun run(samples: FloatArray, state: FloatArray) =
        call(samples, 1 + channels.size, state).use { LiveGraph.Outputs(it.floats("events"), it.floats("next_state")) }

    override fun close() {
        session.close()
        options.close()
    }

    private fun readAbout(): JSONObject {
        require("about" in session.outputNames) { "This is not a live graph. Write one with `imunet export --live`." }
        val bytes = call(FloatArray(0), 1, FloatArray(0)).use { it.tensor("about").byteBuffer }
        val about = JSONObject(Charsets.UTF_8.decode(bytes).toString())
        require(about.getInt("format_version") <= FORMAT_VERSION) { "The model's format is newer. Update the client." }
        return about
    }

    private fun names(key: String): List<String> = about.getJSONArray(key).let { List(it.length(), it::getString) }

    private fun call(samples: FloatArray, columns: Int, state: FloatArray): OrtSession.Result {
        val inputs = mapOf(
            "samples" to input(samples, samples.size / columns, columns),
            "state" to input(state, state.size),
        )
        try {
            return session.run(inputs)
        } finally {
            inputs.values.forEach(OnnxTensor::close)
        }
    }

    private fun input(values: FloatArray, vararg shape: Int) =
        OnnxTensor.createTensor(environment, FloatBuffer.wrap(values), LongArray(shape.size) { shape[it].toLong() })
}

private fun OrtSession.Result.tensor(name: String) = get(name).get() as OnnxTensor

/** A copy, which outlives the result. An empty tensor may have no memory to read. */
private fun OrtSession.Result.floats(name: String): FloatArray =
    tensor(name).let { if (0L in it.info.shape) FloatArray(0) else it.floatBuffer.array() }
