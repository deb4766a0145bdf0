import java.nio.file.Path;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import org.elasticsearch.common.logging.LogConfigurator;
import org.elasticsearch.common.settings.Settings;
import org.elasticsearch.monitor.jvm.HotThreads;
import org.elasticsearch.node.InternalSettingsPreparer;
import org.elasticsearch.node.Node;
import org.elasticsearch.plugins.PluginsLoader;

/** Starts the real node of the home folder in args[0], without the launcher, which is not published. */
public class StartNode {
    public static void main(String[] args) throws Exception {
        var home = Settings.builder().put("path.home", args[0]).build();
        LogConfigurator.configureESLogging();
        LogConfigurator.setNodeName("node");
        LogConfigurator.configureWithoutConfig(home);
        HotThreads.initializeRuntimeMonitoring();
        var environment = InternalSettingsPreparer.prepareEnvironment(home, Map.of(), Path.of(args[0], "config"), () -> "node");
        var modules = PluginsLoader.loadModulesBundles(environment.modulesDir(), false);
        new Node(environment, PluginsLoader.createPluginsLoader(modules, Set.of(), Map.of(), false)).start();
        new CountDownLatch(1).await();
    }
}
