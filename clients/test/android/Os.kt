package android.os

import java.util.concurrent.ExecutorService
import java.util.concurrent.Executors

class Looper {
    val thread: ExecutorService = Executors.newSingleThreadExecutor()

    fun quit() = thread.shutdown()

    companion object {
        private val main = Looper()

        fun getMainLooper() = main
    }
}

class HandlerThread(name: String) {
    val looper = Looper()

    fun start() {}
}

class Handler(val looper: Looper) {
    fun post(work: Runnable) = !looper.thread.isShutdown.also { if (!it) looper.thread.execute(work) }
}

class PowerManager {
    class WakeLock(var isHeld: Boolean = false) {
        fun acquire() = run { isHeld = true }

        fun release() = run { isHeld = false }
    }

    fun newWakeLock(level: Int, tag: String) = WakeLock()

    companion object {
        const val PARTIAL_WAKE_LOCK = 1
    }
}
