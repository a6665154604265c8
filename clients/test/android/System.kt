package android.system

object Os {
    /** A JVM cannot change its environment, so check.py has set the variable. */
    fun setenv(name: String, value: String, overwrite: Boolean) = check(System.getenv(name) == value)
}
